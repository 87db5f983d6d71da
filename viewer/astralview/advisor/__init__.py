"""ViA: which visual feature should show which attribute. Needs no OpenGL. docs/advisor.md is its guide."""

from astralview.advisor.advice import Advice, Question, Suggestion, score, suggest
from astralview.advisor.profile import profile
from astralview.advisor.spec import Attribute, Spec, read_spec

__all__ = ["Advice", "Attribute", "Question", "Spec", "Suggestion", "profile", "read_spec", "score", "suggest"]
