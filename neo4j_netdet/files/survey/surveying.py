"""The survey of some files, from the sample to the candidates."""

from collections.abc import Sequence

from ...model.options import given
from ...model.survey import Survey
from ..headers import Wanted
from .sample import Sample
from .suggesting import Suggester, suggest_for_banks
from .times import time_spans
from .trial import try_out


def survey(files: Sequence[str], wanted: Wanted | None = None) -> Survey:
    """The columns of the files' first rows, and the options that would read them as tracks."""
    wanted = wanted or Wanted()
    result = Survey()
    sample = Sample.of(files, wanted, result)
    times = time_spans(sample.columns)
    result.columns = [column.summary for column in sample.columns]
    for name, span in times.items():
        result.times.append({"name": name, "count": len(sample[name].text), "first": span.first, "last": span.last})

    layout = {"file": sample.paths, **given(wanted)}
    if sample.from_bank:
        suggest_for_banks(sample, layout, result)
    else:
        Suggester(sample, times, layout).suggest(result)
    if result.candidates and sample.whole and "-" not in files:
        result.candidates[0] = try_out(result.candidates[0], result)
    return result
