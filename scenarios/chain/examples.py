"""The bundled chains."""

from collections.abc import Callable

from scenarios.chain.brewery import brewery_chain
from scenarios.chain.poultry import poultry_chain
from scenarios.scenario import Contents, Example, Scenario


def _example(name: str, about: str, contents: Callable[[], Contents]) -> Example:
    def build() -> Scenario:
        from scenarios.files.reader import read_scenario  # the reader imports every kind

        return read_scenario(contents(), name=name)

    return Example(name, about, build)


EXAMPLES = (
    _example(
        "poultry-chain",
        "Synthetic: birds are caught, cut and packed, loaded, and driven to the site's customers.",
        poultry_chain,
    ),
    _example(
        "brewery-chain",
        "Synthetic: three packaging lines with changeovers feed the trucks at five docks.",
        brewery_chain,
    ),
)
