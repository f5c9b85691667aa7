"""How a tutorial's page is read, and which differences in output count."""

import pytest

from support import tutorials

PAGE = """\
```sh
cutset serve
```

```console
$ cutset load a.inp \\
    --name a
Loaded a.

More.
$ cutset delete a
```

```python
x = 1
```

```python
print(x)
```

It prints:

```text
2
```
"""


def test_steps_come_in_order_with_the_output_shown_for_each():
    found = [(step.language, step.code.split(), PAGE[step.start : step.end]) for step in tutorials.steps_of(PAGE)]
    assert found == [
        ("console", ["cutset", "load", "a.inp", "--name", "a"], "Loaded a.\n\nMore.\n"),
        ("console", ["cutset", "delete", "a"], ""),
        ("python", ["x", "=", "1"], ""),
        ("python", ["print(x)"], "2\n"),
    ]


def test_refreshing_replaces_only_the_output():
    _, delete, _, printing = tutorials.steps_of(PAGE)
    refreshed = tutorials.with_outputs(PAGE, {delete: "Deleted a.\n", printing: "1\n"})
    assert refreshed == PAGE.replace("delete a\n", "delete a\nDeleted a.\n").replace("text\n2", "text\n1")


@pytest.mark.parametrize(
    ("shown", "actual", "is_same"),
    [
        ("x (run ab12, revision 1)\ncutset apply ab12", "x (run 9f00, revision 1)\ncutset apply 9f00", True),
        ("solved in 0.5 s", "solved in 12 s", True),
        ("a  0.9991\n─────", "a 1\n───", True),
        ("imbalance: 1.2e-09", "imbalance: 0", True),
        ("a 0.95", "a 0.93", False),
        ("1,000 customers", "1,001 customers", False),
        ("close V-101", "close V-102", False),
        ("V-1 must", "V-1 optional", False),
        ("V-1", "V-1\nWarning: a doubt", False),
    ],
)
def test_output_may_differ_only_in_run_ids_timings_spacing_and_last_digits(shown, actual, is_same):
    assert tutorials.agrees(shown, actual) == is_same
