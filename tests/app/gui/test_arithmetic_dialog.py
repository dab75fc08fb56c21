import numpy as np
from helpers import network

from sixport.formats import write_touchstone


def test_a_sparse_fixture_is_doubted_in_the_dialog_and_in_its_table(user):
    hertz, cable = np.linspace(1.8e9, 2.8e9, 6), user.folder / "cable.s2p"
    s21 = np.exp(-2j * np.pi * hertz * 3e-9)
    write_touchstone(cable, network(hertz, np.multiply.outer(s21, [[0, 1], [1, 0]])))
    user.launch()
    dialog = user.dialog("Network arithmetic")
    assert "Warning" not in dialog.findings.toPlainText()
    user.files.append(cable)
    user.click(dialog.left.findChildren(type(dialog.export))[0])
    assert "cable.s2p: the phase turns too far" in dialog.findings.toPlainText()
    user.files.append(table := user.folder / "s.csv")
    user.click(dialog.export)
    assert "turns too far" in table.read_text(encoding="utf-8")


def test_a_ratio_to_the_memory_is_not_taken_for_a_network(user):
    user.launch(points=5)
    user.press("Divide by the memory")
    dialog = user.dialog("Network arithmetic")
    user.click(dialog.use)
    assert len(user.display.overlays) == 1 and "is a ratio" in dialog.banner.text()
    assert dialog.findings.toPlainText() == dialog.banner.text()
    user.choose(dialog.source, "Stored")
    user.click(dialog.use)
    assert len(user.display.overlays) == 2

    dialog = user.dialog("Remove a fixture")
    user.wait(lambda: "Calculating" not in dialog.findings.toPlainText())
    assert "is a ratio" in dialog.findings.toPlainText()
