"""The host's end of the gateways: from the packets that they write to readings and a site's state.

collector.py is all that `simulate` and `run` need. It drops repeats and counts losses (ledger.py),
and keeps what each node last said (members.py) and what follows from that (census.py). It does no
I/O and reads no clock.

watcher.py adds what a watch of months needs: a store that outlasts a crash (store.py), a bounded
history (chronicle.py), and from that an ordinary run folder (folder.py). broker.py passes readings
and statuses on to MQTT.
"""
