"""A client that asks only once gets its answer, also if DDS finds it late."""

import warnings
from collections import Counter
from types import SimpleNamespace

from wsn_tracking.nodes import responses


def test_a_response_is_sent_again_until_it_is_out_and_then_no_more():
    attempts, troubles = [], Counter()

    def send(response, client):
        attempts.append(client)
        if attempts.count(client) <= client:
            warnings.warn("failed to send response (timeout)", RuntimeWarning, stacklevel=1)

    keeper, service = responses.Responses(troubles), SimpleNamespace(send_response=send)
    keeper.watch(service)
    for client in (3, 0, 1):
        service.send_response("active", client)
    for _ in range(5):
        keeper.send_again()
    assert Counter(attempts) == {3: 4, 0: 1, 1: 2} and not troubles


def test_a_client_that_is_never_found_is_given_up_and_counted(graph):
    """Its reader asks for a durability that the service lacks, so the two never match."""
    from diagnostic_msgs.msg import DiagnosticArray
    from lifecycle_msgs.srv import GetState

    from wsn_tracking.nodes.base import LATCHED

    graph.start("localization")
    said = graph.collect(DiagnosticArray, "/diagnostics")
    deaf = graph.node.create_client(GetState, "localization/get_state", qos_profile=LATCHED)
    graph.meet("localization")
    deaf.call_async(GetState.Request())
    answer = graph.call("localization", GetState, "get_state", GetState.Request())
    assert answer.current_state.label == "active"
    graph.until(lambda: said and any(v.key == responses.DROPPED for v in said[-1].status[0].values))
    assert "failed to send" not in graph.log("localization")
