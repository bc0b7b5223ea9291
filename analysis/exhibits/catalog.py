"""Which section each paper has."""

from collections.abc import Callable, Mapping

from analysis.evaluation.evaluate import Evaluation
from analysis.evaluation.experiment import Setting
from analysis.exhibits.cards.section import cards_section
from analysis.exhibits.checkerboard import checkerboard_section
from analysis.exhibits.coded import coded_section
from analysis.exhibits.flash.section import flash_section
from analysis.exhibits.kinds import Section
from analysis.exhibits.motor_imagery import motor_imagery_section
from analysis.exhibits.ultrasound.section import ultrasound_section
from analysis.verifiers import papers
from analysis.verifiers.base import Published, Verifier

_SECTIONS: dict[papers.Paper, Callable[[Setting, Mapping[str, Evaluation]], Section]] = {
    papers.ULTRASOUND: ultrasound_section,
    papers.FLASH: flash_section,
    papers.MOTOR_IMAGERY: motor_imagery_section,
    papers.CARDS: cards_section,
    papers.CHECKERBOARD: checkerboard_section,
}


def make_sections(
    setting: Setting, chosen: Mapping[str, Verifier], evaluations: Mapping[str, Evaluation]
) -> dict[papers.Topic, Section]:
    """Make each paper's section. For one person's folder, the slow sweeps are left out."""
    sections: dict[papers.Topic, Section] = {}
    for paper, make in _SECTIONS.items():
        names = [
            n for n, one in chosen.items() if isinstance(one, Published) and one.paper == paper
        ]
        ran = {
            name: evaluations[name] for name in names if name in evaluations and not setting.focus
        }
        if names and (section := make(setting, ran)).exhibits:
            sections[paper] = section
    for evaluation in evaluations.values():
        if evaluation.liveness and not setting.focus:
            sections[papers.CODED] = coded_section(evaluation, evaluation.liveness)
    return sections
