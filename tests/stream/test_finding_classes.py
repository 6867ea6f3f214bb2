import pytest

from consumers.standing import classes
from tests.stream.market import Market, action, calls, snapshot, split


@pytest.mark.parametrize("action_id", ["memo-51234", 'a"b\\c', "配股", "é/1"])
def test_a_class_is_found_by_an_id_however_its_state_spells_it(action_id):
    market = Market().send(snapshot(calls(50)), action(split(), id=action_id))
    stores = {0: market.store}
    assert [state.key for _, state in classes(stores, naming=action_id)] == ["occ:XYZ"]
    assert not list(classes(stores, naming=f"{action_id}-another"))
