"""Every declaration has all that the command line, the page and the report show."""

import pytest

from cutset.analyses.catalogue import ANALYSES
from cutset.analyses.presentation import ChartKind, MapStyle, label_of, parameter_label
from cutset.units import unit_of

each_analysis = pytest.mark.parametrize("analysis", ANALYSES, ids=lambda analysis: analysis.name)
JARGON = {"auc", "crs", "dem", "gc", "lps", "pga", "phi", "sc", "theta", "vc", "vcci", "vii", "web"}


def columns_of(analysis, table):
    return {column.name: column for column in analysis.table(table).columns}


@each_analysis
def test_an_analysis_has_a_title_a_question_and_a_few_common_parameters(analysis):
    assert 0 < len(analysis.title) <= 32
    assert [other.name for other in ANALYSES if other.title == analysis.title] == [analysis.name]
    assert analysis.question.endswith("?")
    assert 1 <= len(analysis.common) <= 4
    assert set(analysis.common) <= set(analysis.parameters.model_fields)


@each_analysis
def test_charts_name_real_columns_and_one_axis_has_one_unit(analysis):
    assert analysis.charts
    for chart in analysis.charts:
        columns = columns_of(analysis, chart.table)
        assert {chart.x, *chart.y, *chart.where, *filter(None, (chart.by, chart.each))} <= set(columns)
        assert all(columns[name].type in (int, float) for name in chart.y)
        assert chart.kind == ChartKind.BARS or columns[chart.x].type in (int, float)
        assert ("{}" in chart.title) == bool(chart.each)
        if not chart.is_ranking:
            assert len({(unit_of(name), columns[name].is_share) for name in chart.y}) == 1


@each_analysis
def test_the_map_names_real_columns_of_assets(analysis):
    assert analysis.map
    for colouring in analysis.map:
        columns = columns_of(analysis, colouring.table)
        assert {colouring.column, *colouring.where} <= set(columns)
        assert set(colouring.when) <= set(analysis.parameters.model_fields)
        assert (colouring.ids or next(iter(columns))) in analysis.table(colouring.table).named_spaces(analysis.kinds[0])
        assert colouring.style != MapStyle.SCALE or columns[colouring.column].type in (int, float)


@each_analysis
def test_labels_are_words_with_any_symbol_in_brackets(analysis):
    labels = [parameter_label(name, field) for name, field in analysis.parameters.model_fields.items()]
    for columns in (analysis.summary, *(table.columns for table in analysis.tables)):
        assert len({(label_of(column), unit_of(column.name), column.is_share) for column in columns}) == len(columns)
        labels += map(label_of, columns)
    for label in labels:
        words = label.partition(" (")[0].lower().split()
        assert label[0].isupper() and words != ["k"], label
        assert JARGON.isdisjoint(words) and not any("_" in word for word in words), label
