"""Corrections of how uploads are read, as the argument of an inspection and of a load."""

from dataclasses import asdict
from typing import Annotated, Any

from cutset.analyses.declaration import checked
from cutset.api.generate import argument, input_type, model_input
from cutset_loaders.corrections import ColumnCorrection, Correction, ValueCorrection


def _input(model: Any, **lists: Any) -> Any:
    """Return the GraphQL input for a model. `lists` gives the input of the items in each of its lists."""
    fields = {
        name: (list[lists[name]] if name in lists else field.annotation, field.description)  # type: ignore[valid-type]
        for name, field in model.model_fields.items()
    }
    required = [name for name, field in model.model_fields.items() if field.is_required()]
    return input_type(model.__name__, model.__doc__, fields, required)


_Correction = _input(Correction, columns=_input(ColumnCorrection, values=model_input(ValueCorrection)))
CorrectionList: Any = Annotated[
    list[_Correction] | None,  # type: ignore[valid-type]
    argument("How to read some layers and tables, in place of what is recognised or the mapping says."),
]


def parsed(inputs: list[Any] | None) -> list[Correction]:
    """Return the corrections that a request gives."""
    return [checked(Correction, asdict(given, dict_factory=_without_nulls)) for given in inputs or ()]


def _without_nulls(fields: list[tuple[str, Any]]) -> dict[str, Any]:
    return {name: value for name, value in fields if value is not None}
