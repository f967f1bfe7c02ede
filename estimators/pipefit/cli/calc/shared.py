"""The options that the topics share, and how a topic answers."""

from typing import Annotated, Any

from typer import Context, Option

Temperature = Annotated[str | None, Option(metavar="T", help="Of the water: 15C. By default 10C.")]


def answer(context: Context) -> None:
    """Call the topic's function with the options that were given, by their names, and print its answer.

    The command's own parameters `as_json` and `units` say how.
    """
    import json

    from pipefit import calc
    from pipefit.reporting.units import Units

    options: dict[str, Any] = {name: value for name, value in context.params.items() if value is not None}
    as_json, units = options.pop("as_json"), Units(options.pop("units").lower())
    found = getattr(calc, str(context.info_name).replace("-", "_"))(**options)
    print(json.dumps(found.to_dict(), indent=2) if as_json else found.to_text(units=units.system))
