"""The report: one HTML file that needs no other file, no script and no network."""

from importlib.resources import files

from mpr.cli.analysis import Analysis, name_of
from mpr.cli.report import markup, sections
from mpr.cli.report.markup import tag

#: The page may load nothing and run nothing, whatever text it was given.
POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


def page(found: Analysis) -> str:
    parts = {
        "The model": sections.model(found),
        "Warnings": [],
        "What was read": sections.data(found),
        "Ratios": sections.ratios(found),
        "Tuning": sections.tuning(found),
        "Fit to the data": sections.checks(found),
        "Validation": sections.validation(found),
        **({} if found.predictions is None else {"Predictions": sections.predictions(found)}),
        "How it was made": sections.record(),
    }
    parts["Warnings"] = sections.warnings()  # last, since the others may add to them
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
        tag("nav", *(tag("a", heading, href=f"#{anchor}") for heading, anchor in anchors.items())),
        *(tag("section", tag("h2", heading), *parts[heading], id=anchor) for heading, anchor in anchors.items()),
    )
    return f"<!DOCTYPE html>\n{tag('html', head, tag('body', main), lang='en')}"
