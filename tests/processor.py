"""A stand-in for a remote processor, to put behind Google's own `ProcessorSampler`.

Everything that it is sent and returns passes through Google's protocol buffers, and so through
single precision. It runs in this process and opens no connection.
"""

import cirq
import cirq_google
import duet
from cirq_google.api import v2
from cirq_google.engine import engine_validator

from tests.hardware import devices


class Processor:
    """Keeps each job that it was sent.

    Args:
        before_results: Awaited with a job's number while that job is in the queue. It may raise.
        backend: Makes the outcomes. By default an exact simulator.
    """

    def __init__(self, before_results=None, backend=None):
        self.before_results = before_results or (lambda number: duet.sleep(0.001))
        self.backend = backend or cirq.Simulator(seed=1)
        self.jobs, self.most_at_once = {}, 0

    def sampler(self, **options):
        return cirq_google.ProcessorSampler(processor=self, **options)

    async def run_sweep_async(self, program, params, repetitions, **configuration):
        devices.device("willow_pink").validate_circuit(program)
        circuit = cirq_google.CIRCUIT_SERIALIZER.serialize(program)
        job = Job(self, circuit, v2.run_context_to_proto(params, repetitions))
        engine_validator.validate_for_engine([job.circuit], [job.sweep], job.repetitions)
        if job.bytes > engine_validator.MAX_MESSAGE_SIZE:
            raise RuntimeError(f"A message of {job.bytes} bytes is too long.")
        self.jobs[job.id()] = job
        self.most_at_once = max(self.most_at_once, sum(j.queued for j in self.jobs.values()))
        return job


class Job:
    def __init__(self, processor, circuit, context):
        (request,) = context.parameter_sweeps
        self.circuit = cirq_google.CIRCUIT_SERIALIZER.deserialize(circuit)
        self.sweep, self.repetitions = v2.sweep_from_proto(request.sweep), request.repetitions
        self.bytes, self.queued = circuit.ByteSize() + context.ByteSize(), True
        self._processor, self._number, self._reply = processor, len(processor.jobs), None

    def id(self):
        return f"job-{self._number}"

    async def results_async(self):
        try:
            await self._processor.before_results(self._number)
        finally:
            self.queued = False
        return self.results()

    def results(self):
        """Fetch the results, as a user does later."""
        if self._reply is None:
            outcomes = self._processor.backend.run_sweep(self.circuit, self.sweep, self.repetitions)
            self._reply = v2.results_to_proto([outcomes], v2.find_measurements(self.circuit))
        (results,) = v2.results_from_proto(self._reply)
        return [cirq_google.EngineResult.from_result(each, job_id=self.id()) for each in results]
