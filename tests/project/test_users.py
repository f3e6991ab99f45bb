import io
import time

import pytest

from lifelinemap.project import accounts as accounts_module
from lifelinemap.project.accounts import Accounts, User


@pytest.fixture
def accounts(tmp_path, monkeypatch):
    monkeypatch.setenv("LIFELINEMAP_HOME", str(tmp_path))
    return Accounts(tmp_path)


@pytest.fixture
def users(accounts, command, monkeypatch):
    def run(*words, typed=""):
        monkeypatch.setattr("sys.stdin", io.StringIO(typed))
        return command("users", *words)

    return run


def test_a_user_logs_in_until_the_password_changes_or_two_weeks_pass(users, accounts, monkeypatch):
    assert users("add", "佐藤", "--role", "reporter", typed="long enough\n")[0] == 0
    assert accounts.sign_in("佐藤", "long enough ") is accounts.sign_in("nobody", "long enough") is None
    secret = accounts.sign_in("佐藤", "long enough")
    assert accounts.user_of(secret) == User("佐藤", "reporter")
    assert not any(text.encode() in accounts.path.read_bytes() for text in ("long enough", secret))
    later = time.time() + 15 * 86_400
    with monkeypatch.context() as patch:
        patch.setattr(accounts_module.time, "time", lambda: later)
        assert accounts.user_of(secret) is None
    users("password", "佐藤", typed="another one\n")
    assert accounts.user_of(secret) is None


def test_a_token_follows_its_users_role_until_revoked(users, accounts):
    users("add", "robot", "--no-password")
    assert accounts.sign_in("robot", "") is None
    token = users("token", "robot")[1].strip()
    assert accounts.user_of(token) == User("robot", "viewer")
    users("role", "robot", "reporter")
    assert accounts.user_of(token).role == "reporter"
    assert users("list")[1].split() == ["reporter", "robot"]
    users("revoke", "robot")
    assert accounts.user_of(token) is None


def test_a_removed_users_token_does_not_pass_to_a_namesake(users, accounts):
    users("add", "robot", "--no-password")
    token = users("token", "robot")[1].strip()
    users("remove", "robot")
    users("add", "robot", "--no-password")
    assert accounts.user_of(token) is None


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["add", "new"], "at least 8"),
        (["add", "robot", "--no-password"], "already"),
        (["add", " ", "--no-password"], "printable"),
        (["token", "ghost"], "no user named ghost"),
    ],
)
def test_mistakes_are_explained(users, words, complaint):
    users("add", "robot", "--no-password")
    code, _, error = users(*words, typed="short\n")
    assert code == 2
    assert complaint in error
