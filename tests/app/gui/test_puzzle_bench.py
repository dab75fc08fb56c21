"""A teacher hands out a bench, and a student finds its mistake, all by clicks."""

import re

import numpy as np
from PyQt6.QtWidgets import QComboBox, QLabel, QLineEdit, QPlainTextEdit, QWidget

from sixport.simulators import GALLERY
from sixport.simulators.lessons.puzzle import Puzzle


def all_words(window):
    words = []
    for widget in (w for w in window.findChildren(QWidget) if w.isVisible()):
        words += [widget.toolTip(), widget.accessibleName()]
        if isinstance(widget, QLabel | QLineEdit):
            words.append(widget.text())
        elif isinstance(widget, QPlainTextEdit):
            words.append(widget.toPlainText())
        elif isinstance(widget, QComboBox):
            words += map(widget.itemText, range(widget.count()))
    return " ".join(words).lower()


def verdict(user, known):
    dialog = user.dialog("Verify")
    assert not dialog.truth.isVisible()
    dialog.reference.set_path(known)
    user.click(dialog.run)
    user.wait(lambda: re.search("PASS|FAIL", dialog.headline.text()))
    user.click(dialog.cancel)
    return dialog.headline.text()


def test_a_bench_is_handed_out_solved_and_revealed(user):
    window, path = user.launch(), user.folder / "group1.toml"
    user.press("Lessons and junction design")
    lab = window.commands.lab
    page = lab.page(lab.tabs.count() - 1)
    user.wait(page.save.isVisible)
    user.choose(page.device, "Antenna")
    user.type(page.knobs["resonance"].field, "2.1")
    user.choose(page.mistake, "The cables are bent")
    user.click(page.save)
    assert "password first" in page.banner.text()
    user.type(page.password, "lambda")
    user.files.append(path)
    user.click(page.save)
    assert lab.close() and not page.password.text() and page.mistake.currentIndex() == 0

    user.answers.append("Connect")
    user.open(path)
    user.wait(lambda: user.station.bench == path)
    panel = window.simulator_panel.puzzle
    assert panel.isVisible() and user.state.calibration is None
    user.calibrate("Reflection, for")
    user.single()
    assert not user.state.result.warnings
    assert not re.search(r"antenna|resonance|\bbent\b", all_words(window))

    user.choose(panel.device, "The known device")
    user.files.append(known := user.folder / "known.s1p")
    user.click(panel.save)
    assert "FAIL" in verdict(user, known)
    wizard = user.dialog("Refresh")
    wizard.cable.isChecked() or user.tick(wizard.cable)
    user.click(wizard.start)
    user.read_all(wizard)
    user.click(wizard.use)
    assert "PASS" in verdict(user, known)
    user.choose(panel.device, "The hidden device")
    user.single()
    found, hidden = user.state.result.require(), GALLERY["antenna"].with_values(resonance=2.1)
    np.testing.assert_allclose(found.s, hidden.s(found.frequency_hz), atol=0.01)

    user.press("Lessons and junction design")
    for password, shown in ("guess", False), ("lambda", True):
        user.type(page.password, password)
        user.files.append(path)
        user.click(page.reveal)
        assert ("resonance 2.1 GHz" in page.answer.text()) == shown
        assert ("not its password" in page.banner.text()) != shown
    assert "cables' phase moves by 4°" in page.answer.text()
    assert lab.close() and not page.answer.text()


def test_a_student_changes_exchanged_meters_back(user):
    puzzle, path = Puzzle.make("antenna", "exchanged-meters", seed=3), user.folder / "group2.toml"
    puzzle.save(path, "lambda")
    panel = user.launch(points=11).simulator_panel.puzzle
    user.answers.append("Connect")
    user.open(path)
    user.wait(lambda: user.station.bench == path)
    user.calibrate("Reflection, for")
    truth = puzzle.hidden_device.s(user.state.plan.frequency_hz)
    for cables, right in ("Meters as", False), ("Exchange meters 2 and 3", True):
        user.choose(panel.cables, cables)
        user.single()
        assert np.allclose(user.state.result.require().s, truth, atol=0.01) == right
