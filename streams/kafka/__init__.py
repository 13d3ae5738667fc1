"""The Kafka mode: Faust workers that run the sequencer and the books on topics."""
