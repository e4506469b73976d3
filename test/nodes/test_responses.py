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


def deaf_client(graph, service):
    """Its reader asks for a durability that the service lacks, so the two never match."""
    from lifecycle_msgs.srv import GetState

    from wsn_tracking.nodes.base import LATCHED

    client = graph.node.create_client(GetState, service, qos_profile=LATCHED)
    return lambda: client.call_async(GetState.Request())


def test_a_client_that_is_never_found_is_given_up_and_counted(graph, monkeypatch):
    from lifecycle_msgs.srv import GetState

    monkeypatch.setattr(responses, "PATIENCE", 0.5)
    keeper = responses.Responses(troubles := Counter())
    keeper.watch(graph.node.create_service(GetState, "state", lambda _, response: response))
    deaf_client(graph, "state")()
    graph.until(lambda: keeper.send_again() or troubles)
    assert troubles == {responses.DROPPED: 1}


def test_the_localiser_keeps_such_a_response_and_answers_others(graph):
    from lifecycle_msgs.srv import GetState

    graph.start("localization")
    ask = deaf_client(graph, "localization/get_state")
    graph.meet("localization")
    ask()
    answer = graph.call("localization", GetState, "get_state", GetState.Request())
    assert answer.current_state.label == "active"
    graph.interrupt("localization")
    assert "failed to send" not in graph.log("localization")
