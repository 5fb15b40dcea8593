"""The report: one HTML file that needs no other file, no script and no network."""

from importlib.resources import files

from mpr.cli.analysis import Analysis, name_of
from mpr.cli.report import answers, findings, markup, sections
from mpr.cli.report.markup import tag
from mpr.model.printout import effects

#: The page may load nothing and run nothing, whatever text it was given.
POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


def page(found: Analysis) -> str:
    kept = effects.kept_covariates(found.result._run, found.result.summary())
    told = findings.in_words(found, kept[: answers.MOST_PICTURED])
    leading = findings.first_screen(told)

    parts = {}
    if kept:
        parts["Each effect"] = answers.each_effect(found, told, len(leading), kept[len(told) :])
    if found.comparison is not None:
        parts["Comparison"] = answers.comparison(found)
    if found.external:
        parts["Test on another cohort"] = answers.external(found.external)
    if found.predictions is not None:
        parts["Predictions"] = answers.predictions(found)
    parts |= {
        "Warnings": [],
        "Validation": sections.validation(found),
        "The model": sections.model(found),
        "Ratios": sections.ratios(found),
        "Fit to the data": sections.checks(found, kept),
        "Tuning": sections.tuning(found),
        "What was read": sections.data(found, kept),
        "How it was made": sections.record(),
    }
    # These two come last, since the others may add to the warnings.
    parts["Warnings"] = sections.warnings()
    return _document(found, findings.section(found, kept, leading), parts)


def _document(found: Analysis, lead: list[markup.Markup], parts: dict[str, list[markup.Markup]]) -> str:
    title = f"Survival model of {name_of(found.reading.file)}"
    anchors = {heading: heading.lower().replace(" ", "-") for heading in parts}
    head = tag(
        "head",
        markup.Markup('<meta charset="utf-8">\n<meta name="viewport" content="width=device-width, initial-scale=1">\n'),
        markup.Markup(f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">\n'),
        markup.Markup('<link rel="icon" href="data:,">\n'),
        tag("title", title),
        tag("style", markup.Markup(files(__name__).joinpath("report.css").read_text("utf-8"))),
    )
    main = tag(
        "main",
        tag("h1", title),
        tag("section", tag("h2", "What was found"), *lead, id="what-was-found"),
        tag("nav", *(tag("a", heading, href=f"#{anchor}") for heading, anchor in anchors.items())),
        *(tag("section", tag("h2", heading), *parts[heading], id=anchor) for heading, anchor in anchors.items()),
    )
    return f"<!DOCTYPE html>\n{tag('html', head, tag('body', main), lang='en')}"
