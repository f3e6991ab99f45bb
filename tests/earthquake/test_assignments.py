import io

from PIL import Image

from earthquake_page import labelled, marks, press, words
from lifelinemap.project.assignments import assignments, hear_from
from lifelinemap.project.photos import add_photo
from lifelinemap.project.report import NewReport
from lifelinemap_app.kit.rows import RowTable


def lists(room):
    return " ".join(table.content for table in room.layout.select(RowTable))


def test_the_dispatcher_assigns_mains_sees_them_done_and_is_not_offered_them_again(small, enter):
    project, room = small.project, enter(small, "Aoki")
    first = list(room.desk.suggested)
    labelled(room, "Crew").value = "<b>North"
    press(room, "Assign the suggested mains")
    assert [one.id for one in assignments(project)] == [f"P{link + 1}" for link in first]
    assert len(room.desk.suggested) == len(first) == 5
    assert set(room.desk.suggested).isdisjoint(first)
    assert '["<b>North", "0 of 5", "Never"]' in lists(room)

    hear_from(project, "<b>North")
    entry = project.reports.add(NewReport("damaged", f"P{first[0] + 1}", source="inspection", severity="break"))
    photo = io.BytesIO()
    Image.new("RGB", (8, 8)).save(photo, "PNG")
    name = add_photo(project, entry.number, photo.getvalue())
    room.desk.live.settled_snapshot()
    room.desk.choose(first[0])
    assert '"1 of 5"' in lists(room) and "Never" not in lists(room)
    assert "Damaged · Break" in words(room) and f"api/photos/{name}" in words(room)

    room.desk.choose(first[1])
    assert name not in words(room)
    press(room, "Take it off the list")
    assert '"1 of 4"' in lists(room)
    press(room, "Assign the chosen main")
    assert '"1 of 5"' in lists(room)


def test_the_listed_mains_can_be_assigned_on_coming_back_to_the_tab_before_the_map_settles(small, enter):
    room = enter(small, "Aoki")
    first, *rest = room.desk.suggested
    room.tabs.open("reports")
    assert "Look here next" not in marks(room)
    small.project.reports.add(NewReport("intact", f"P{first + 1}", source="inspection"))
    room.desk.live.refresh()
    room.tabs.open("crews")
    assert not room.desk.snapshot.is_settled
    assert len(marks(room)["Look here next"].xy) == len(rest)
    labelled(room, "Crew").value = "North"
    press(room, "Assign the suggested mains")
    assert [one.id for one in assignments(small.project)] == [f"P{link + 1}" for link in rest]


def test_the_report_log_names_each_main_s_street(sample, enter):
    room = enter(sample, tab="reports")
    link = int((room.desk.streets != "").argmax())
    main, street = room.desk.shapes.ids[link], room.desk.streets[link]
    sample.project.reports.add(NewReport("intact", main, source="inspection"))
    room.desk.live.refresh()
    assert street and f'["{main}", "{street}", "Intact"' in lists(room)
