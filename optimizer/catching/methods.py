"""The methods of the catching kind."""

from optimizer.catching.joint import joint
from optimizer.search.method import Method

METHODS = {
    "auto": Method(
        joint,
        "Anneals assignment and timing together, then over sampled futures; lorries by flow.",
        nominal_share=0.55,
    ),
}
