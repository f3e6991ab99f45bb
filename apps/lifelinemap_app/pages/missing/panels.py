"""The side panel's larger parts: the check, the settings, and the hand-over to a forecast."""

from functools import partial
from typing import Any

import pandas as pd

from lifelinemap.models.impute import Filling, SpatialImputer, rounded
from lifelinemap_app.context import Context
from lifelinemap_app.kit import controls, layout, markup
from lifelinemap_app.kit.charts import Chart
from lifelinemap_app.kit.jobs import JobButton
from lifelinemap_app.language import t
from lifelinemap_app.pages.missing import findings, stored
from lifelinemap_app.pages.missing.ledger import Opened, label


def accuracy_tab(context: Context, ledger: Opened) -> Any:
    """The hide-and-recover check, in words and bars."""
    fit = ledger.filling
    if fit is None:
        return layout.Block(markup.hint(t("Fill the blanks first. The check comes with the result.")))
    if fit.check is None or not fit.check.columns:
        return layout.Block(markup.hint(t("There are too few known values to hide some as a check.")))
    method = t(
        "As a check, {share:.0%} of the known values were hidden, mostly near real blanks, and filled again.",
        share=fit.check.HIDDEN_SHARE,
    )
    sentences, count = findings.validation(ledger, fit), len(fit.check.columns)
    parts: list[Any] = [layout.Block(markup.text(method))]
    for check, sentence in zip(fit.check.columns, sentences, strict=False):
        chart = Chart(context, label(check.name), height=140).draw(partial(findings.comparison, ledger, check))
        parts += [chart, layout.Block(markup.text(sentence))]
    caution = t("Where a whole area is blank, errors can be larger than any check shows.")
    dropping = [markup.heading(t("If rows were dropped")), *map(markup.text, sentences[count:])] * (
        len(sentences) > count
    )
    return layout.column(*parts, layout.Block(markup.hint(caution), *dropping))


class SettingsForm:
    """What to fill, and the button that does it."""

    def __init__(self, context: Context, ledger: Opened) -> None:
        self._context, self._ledger = context, ledger
        names = {name: label(name) for name in ledger.blanks}
        self.response = controls.select(t("Main column"), names, ledger.chosen[0])
        self.columns = controls.checkboxes(names, ledger.chosen)
        self.prior = controls.select(
            t("First guess"), findings.PRIORS, ledger.filling.prior if ledger.filling else "auto"
        )
        self.limits = {name: list(ends) for name, ends in ledger.filling.limits.items()} if ledger.filling else {}
        wording = t("Fill again") if ledger.filling else t("Fill the blanks")
        self.button = JobButton(context, f"missing_{ledger.name}", wording, self._prepare)

    def _prepare(self) -> Any:
        response, columns, prior = self.response.value, tuple(self.columns.value), self.prior.value
        limits = {name: (low, high) for name, (low, high) in self.limits.items() if name in (response, *columns)}
        return lambda progress: stored.run(
            self._context.project, self._ledger.name, SpatialImputer(response, columns, prior, limits=limits), progress
        )

    def _limit_fields(self) -> Any:
        def field(title: str, name: str, end: int) -> Any:
            def change(value: float | None) -> None:
                self.limits.setdefault(name, [None, None])[end] = value

            return controls.number(title, self.limits.get(name, [None, None])[end], change)

        rows = [
            layout.row(
                field(t("{column}: at least", column=label(name)), name, 0),
                field(t("{column}: at most", column=label(name)), name, 1),
            )
            for name in self._ledger.blanks
            if self._ledger.source.is_number(name) and self._ledger.blanks[name].any()
        ]
        return layout.column(
            layout.Block(markup.hint(t("Leave a limit empty to take it from the known values."))), *rows
        )

    def tab(self) -> Any:
        fit = self._ledger.filling
        fields = [
            layout.Block(markup.tag("h3", t("Columns to fill and to learn from"))),
            self.columns,
            self.response,
            layout.Block(markup.hint(t("The others explain the main column, which is best a number."))),
            self.prior,
            layout.fold(t("Limits on filled values"), self._limit_fields),
        ]
        if fit is None:
            return layout.column(*fields)
        return layout.column(*fields, self.button, layout.fold(t("Model and diagnostics"), partial(_diagnostics, fit)))


def _diagnostics(fit: Filling) -> Any:
    imputation = fit.imputation
    parts = [
        markup.tag("h3", t("First guess")),
        markup.facts(
            (label(name), markup.join([findings.PRIORS[prior], markup.hint(imputation.reasons[name])]))
            for name, prior in imputation.priors.items()
        ),
    ] * bool(imputation.priors)
    if parameters := imputation.coefficients + imputation.covariance:
        rows = [(each.name, rounded(each.mean, each.sd), f"{each.rhat:.3f}", f"{each.ess:.0f}") for each in parameters]
        parts += [
            markup.tag("h3", t("Effects on {column}", column=label(fit.response))),
            markup.hint(t("Per unit of a number, or against the commonest class.")),
            markup.table(findings.coefficients(fit)),
            markup.tag("h3", t("Convergence")),
            markup.hint(t("R-hat should be under 1.05. ESS is the number of independent draws.")),
            markup.table(pd.DataFrame(rows, columns=[t("Parameter"), t("Mean"), "R-hat", "ESS"])),
        ]
    return layout.Block(*parts)


class Handover:
    """Switches a network's forecast to the completed tables, and back."""

    def __init__(self, context: Context, ledger: Opened, network: str | None, is_in_use: bool) -> None:
        self._context, self._ledger, self._network = context, ledger, network
        self.status = layout.Block()
        self.use = controls.button(t("Use in the forecast"), lambda: self.switch(True), kind="primary")
        self.stop = controls.button(t("Stop using"), lambda: self.switch(False))
        self.use.disabled = self.stop.disabled = not context.can_write
        self.view = layout.column(self.status, layout.row(self.use, self.stop))
        self._show(is_in_use)
        if network:
            check = partial(stored.is_in_use, context.project, network)
            context.watch([f"setting:use_completed_{network}"], lambda: context.run(check, self._show, key=self))

    def switch(self, is_on: bool) -> None:
        def save() -> None:
            assert self._network
            draws = self._ledger.fit.completions(stored.COPIES) if is_on else None
            stored.use_in_forecast(self._context.project, self._network, draws)

        self._context.run(save)

    def _show(self, is_in_use: bool) -> None:
        self.use.visible, self.stop.visible = bool(self._network) and not is_in_use, is_in_use
        if self._network is None:
            self.status.show(
                markup.hint(t("To use these values in a forecast, also bring this file as sewers or mains."))
            )
        elif is_in_use:
            page, title = (
                ("earthquake", t("Go to Earthquake"))
                if self._network == "mains"
                else (str(self._network), t("Go to the forecast"))
            )
            used = t("In use: the forecast averages over several completed tables.")
            self.status.show(
                markup.notice(markup.join([used, " ", markup.link(title, self._context.link(page))]), "good")
            )
        else:
            self.status.show(markup.hint(t("A forecast can average over the possible values, and so carry the doubt.")))
