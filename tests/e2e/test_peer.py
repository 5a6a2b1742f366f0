"""The judges are judged: tshark must accept the switch's bytes, and must notice bad ones."""

import pytest

from harness import calls, tshark
from harness.configuration import CHARGING_KEY, PORTED
from peer import cap, ethernet

FROM_SWITCH = f"eth.src == {ethernet.MAC.hex(':')}"


def test_tshark_reads_what_the_switch_means(lab):
    call = calls.start_charged_call(lab.switch, PORTED)
    call.send(cap.answer())
    calls.hang_up(call, 93_700)
    lab.finish()

    def sent(field):
        return tshark.values(lab.pcap, field, FROM_SWITCH)
    assert tshark.faults(lab.pcap, FROM_SWITCH) == ""
    assert sent("camel.serviceKey") == [str(CHARGING_KEY)]
    assert sent("gsm_a.dtap.cld_party_bcd_num") == [PORTED]
    assert sent("camel.timeIfNoTariffSwitch") == ["937"]


@pytest.mark.parametrize("payload", ["0b59 0b59 00000001 00000000 0b000004", "0b59 0b59 00"],
                         ids=["checksum", "truncated"])
def test_tshark_notices_a_bad_packet(lab, payload):
    lab.switch.host.send(bytes.fromhex(payload))
    calls.place_ported_call(lab.switch)
    lab.finish()
    assert tshark.faults(lab.pcap, FROM_SWITCH) != ""
