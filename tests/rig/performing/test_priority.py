import os
import sys
import threading

import pytest

from rig.performing.priority import high_priority


@pytest.mark.skipif(sys.platform != "linux", reason="it reads Linux's scheduler")
def test_every_thread_is_raised_and_then_put_back(mocker):
    spy, done = mocker.spy(os, "sched_setscheduler"), threading.Event()
    (other := threading.Thread(target=done.wait)).start()
    before = os.sched_getscheduler(0), os.getpriority(os.PRIO_PROCESS, 0)
    try:
        with high_priority():
            raised = {call.args[0] for call in spy.call_args_list if call.args[1] == os.SCHED_RR}
        after = os.sched_getscheduler(other.native_id), os.getpriority(os.PRIO_PROCESS, 0)
    finally:
        done.set()
        other.join()
    assert {threading.get_native_id(), other.native_id} <= raised
    assert after == before
