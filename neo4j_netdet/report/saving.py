"""A report, in the format that its file's ending names."""

from pathlib import Path

from ..drafts import check_ending, replacing
from ..model.errors import InputError
from ..model.values import Record
from .cuts import cut_lists
from .export.contents import contents_of
from .export.sheets import write_workbook
from .page import write_page

ENDINGS = (".html", ".htm", ".graphml", ".xlsx")  # a name with no ending that we know is HTML too
REMEDY = "A report is written as .html, .graphml or .xlsx."
PDF_REMEDY = "For a PDF, save it as .html, open that in a browser, and print to PDF."


def check_report_name(path: str | Path, detector: str | None = None) -> None:
    """Refuse a name whose ending promises a format that the report would not be in."""
    ending = Path(path).suffix.lower()
    check_ending(path, ending, ENDINGS, f"{REMEDY} {PDF_REMEDY}" if ending == ".pdf" else REMEDY)
    if detector == "communities" and ending == ".graphml":
        raise InputError("A report of communities holds no dealings, so it cannot be GraphML. Use .html or .xlsx.")


def write_report(path: Path, case: Record, group: int | None = None) -> list[str]:
    """Write a case file that has a title and a date; or just one `group` of a scan's. Returns what was left out."""
    check_report_name(path, case["detector"])
    if group is not None:
        case = _one_group(case, group)
    ending = path.suffix.lower()
    with replacing(path) as draft:
        if ending not in (".graphml", ".xlsx"):
            write_page(draft, case)
            return cut_lists(case)
        contents = contents_of(case)
        if ending == ".xlsx":
            write_workbook(draft, case, contents)
        else:
            from .export.graphml import write_graphml  # networkx is slow to load

            write_graphml(draft, case, contents)
        return contents.left_out


def _one_group(case: Record, number: int) -> Record:
    """A scan's case file with only this group."""
    if "groups" not in case:
        raise InputError(f"Only a scan has groups, and this is a run of {case['detector']}. Leave the group out.")
    chosen = [group for group in case["groups"] if group["group"] == number]
    if not chosen:
        listed = f"the {len(case['groups']):,} that this scan's report holds"
        raise InputError(f"Group {number!r} is not among {listed}. 'netdet group list' shows their numbers.")
    (group,) = chosen
    pictured = {name: group["network"][name] for name in ("nodes", "links") if "network" in group}
    if "nodes" not in pictured | group:
        raise InputError(f"This run stored no dealings for group {number}. Run the scan again.")
    return case | {"groups": [pictured | group], "one_group": number}
