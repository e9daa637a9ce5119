import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import uavcb
from tests.support import tiny
from uavcb.analysis.stress.conditions import conditions_for
from uavcb.analysis.stress.monte_carlo import stress_plan
from uavcb.present.plots import fonts
from uavcb.present.plots.stress import stress_plot
from uavcb.present.plots.style import rendered


@pytest.fixture(scope="module")
def result():
    return uavcb.solve(tiny({"eavesdroppers.name": "van", "selection.strategy": "leakage"}))


def texts(page):
    return [text.get_text() for text in page.findobj(Text)]


def test_the_map_names_every_place(result):
    assert {"van", "cluster-1", "cluster-2", "region"} < {*texts(uavcb.plot(result, "map"))}


def test_formations_number_each_uav_and_name_their_axis_once(result):
    page = uavcb.plot(result, "formations")
    assert texts(page).count("east (m)") == 1
    numbers = [n for text in page.axes[0].texts for n in text.get_text().split(",")]
    assert sorted(numbers) == list("01234")


def test_the_front_marks_the_chosen_plan(result):
    (star,) = (own for own in uavcb.plot(result, "front").axes[1].lines if own.get_marker() == "*")
    assert result.chosen and star.get_xydata().tolist() == [[*result.objectives[result.chosen, :2]]]


def test_exposure_draws_every_link_or_one(result):
    every, one = (uavcb.plot(result, "exposure", link=link) for link in (None, "cluster-2"))
    assert sum(len(axes.images) for axes in every.axes) == 5
    assert one.axes[0].get_title() == "cluster-2 to the swarm" and "mean SNR (dB)" in texts(one)


def test_a_colour_scale_is_not_stretched_over_a_fraction_of_a_decibel():
    hover = uavcb.solve(tiny({"clusters.select": 5}), algorithm="hover")
    row = stress_plan(hover.model, hover.plan(), conditions_for(hover.scenario), 50)
    gains = next(axes.images[0] for axes in stress_plot([row], "").axes if axes.images)
    assert np.ptp(gains.get_array()) < 2 and np.ptp(gains.get_clim()) == pytest.approx(10)


def test_names_fall_back_on_an_installed_font(monkeypatch):
    def drawn(name):
        page, notices = Figure(figsize=(1, 1)), []
        page.text(0, 0.5, name)
        return rendered(page, "png", notices.append), notices

    with monkeypatch.context() as bare:
        bare.setattr(fonts, "_family_with", lambda code: None)
        assert "no installed font has 果;" in drawn("a果")[1][0]
    if not fonts._family_with(ord("果")):
        pytest.skip("needs a CJK font")
    (orchard, notices), (river, _) = drawn("果園"), drawn("河川")
    assert orchard != river and not notices
