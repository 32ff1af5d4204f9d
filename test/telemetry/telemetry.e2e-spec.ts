import { SpanKind, SpanStatusCode, context, metrics, propagation, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { W3CTraceContextPropagator } from '@opentelemetry/core';
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import {
  BasicTracerProvider,
  InMemorySpanExporter,
  SimpleSpanProcessor,
} from '@opentelemetry/sdk-trace-base';
import { PermanentError } from 'nest-pg-queue';
import { eventually } from '../support/eventually.js';
import { batchHandler, handler } from '../support/queue-app.js';
import { NO_POLLING, completed, reaches, useTestBed } from '../support/test-bed.js';
import { suspended, workflow } from '../support/workflows.js';

const bed = useTestBed();
const worker = NO_POLLING;

function startSdk() {
  class Reader extends MetricReader {
    async onShutdown() {}
    async onForceFlush() {}
  }
  const [spans, reader] = [new InMemorySpanExporter(), new Reader()];
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  propagation.setGlobalPropagator(new W3CTraceContextPropagator());
  trace.setGlobalTracerProvider(
    new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(spans)] }),
  );
  metrics.setGlobalMeterProvider(new MeterProvider({ readers: [reader] }));
  bed.defer(() => [context, propagation, trace, metrics].forEach((api) => api.disable()));
  return {
    span: (name) => spans.getFinishedSpans().find((span) => span.name === name)!,
    all: (name) => spans.getFinishedSpans().filter((span) => span.name === name),
    async measure(name) {
      const all = (await reader.collect()).resourceMetrics.scopeMetrics.flatMap(
        (scope) => scope.metrics,
      );
      return all.find(({ descriptor }) => descriptor.name === name)!.dataPoints as any[];
    },
  };
}

describe('OpenTelemetry', () => {
  it("links the consumer's span to the producer's, through nothing but the job's row", async () => {
    const { span } = startSdk();
    const tracer = trace.getTracer('app');
    const producer = await bed.start([], { worker: false });
    const ref = await tracer.startActiveSpan('request', (request) =>
      producer.queue.enqueue('a', 1, { unique: 'k' }).finally(() => request.end()),
    );
    await producer.app.close();

    const { jobs } = await bed.start([handler('a', () => tracer.startSpan('query').end())], {
      worker,
    });

    expect((await reaches(jobs, ref, 'completed')).metadata).toEqual({});
    const attributes = {
      'messaging.system': 'nest-pg-queue',
      'messaging.destination.name': 'a',
      'messaging.message.id': ref.id,
    };
    const { traceId, spanId } = span('send a').spanContext();
    expect(span('send a')).toMatchObject({
      kind: SpanKind.PRODUCER,
      attributes,
      parentSpanContext: span('request').spanContext(),
    });
    expect(span('process a')).toMatchObject({
      kind: SpanKind.CONSUMER,
      attributes,
      links: [{ context: { traceId, spanId } }],
    });
    expect(span('query').parentSpanContext).toEqual(span('process a').spanContext());
  });

  it('gives a batch one span, with a link for each job, and marks a failure', async () => {
    const { span } = startSdk();
    const run = () => Promise.reject(new PermanentError('no'));
    const { queue, jobs } = await bed.start([batchHandler('a', run, { size: 2, wait: '1h' })], {
      worker,
    });

    await queue.enqueue('a');
    await reaches(jobs, await queue.enqueue('a'), 'failed');

    expect(span('process a')).toMatchObject({
      status: { code: SpanStatusCode.ERROR },
      attributes: { 'error.type': 'PermanentError', 'messaging.batch.message_count': 2 },
    });
    expect(new Set(span('process a').links.map((link) => link.context.spanId)).size).toBe(2);
  });

  it('measures depth, wait, duration and outcomes', async () => {
    const { measure } = startSdk();
    const run = (ok) => ok || Promise.reject(new PermanentError());
    const app = await bed.start([handler('a', run)], { worker: { ...worker, autoStart: false } });
    const runAt = new Date(Date.now() - 100_000);
    await app.queue.enqueueMany(
      [true, true, false].map((payload) => ({ task: 'a', payload, runAt })),
    );
    const by = async (name, key) =>
      Object.fromEntries(
        (await measure(name)).map(({ attributes, value }) => [attributes[key], value]),
      );

    expect(await by('pgqueue.depth', 'pgqueue.state')).toEqual({ pending: 3, running: 0 });
    await app.worker.start();
    await completed(app.jobs, 2);

    await eventually(async () =>
      expect(await by('pgqueue.job.outcomes', 'pgqueue.outcome')).toEqual({
        completed: 2,
        failed: 1,
      }),
    );
    expect(await by('pgqueue.depth', 'pgqueue.state')).toEqual({ pending: 0, running: 0 });
    expect(await by('messaging.client.sent.messages', 'messaging.destination.name')).toEqual({
      a: 3,
    });
    expect(await measure('pgqueue.job.wait')).toMatchObject([
      { value: { count: 3, min: expect.closeTo(110, -2) } },
    ]);
    expect(await by('messaging.process.duration', 'error.type')).toEqual({
      undefined: expect.objectContaining({ count: 2 }),
      PermanentError: expect.objectContaining({ count: 1 }),
    });
    expect(await by('messaging.client.consumed.messages', 'messaging.destination.name')).toEqual({
      a: 3,
    });
  });

  it('gives a duration the type of its error only if the attempt did fail', async () => {
    const { measure } = startSdk();
    const db = await bed.dataSource();
    const run = (_, job) => {
      if (job.attempt === 1) throw new RangeError('once');
      return db.transaction((manager) => job.completeIn(manager));
    };
    const { queue } = await bed.start([handler('a', run, { backoff: () => 1 })], { worker });

    await queue.waitFor(await queue.enqueue('a'));

    await eventually(async () => {
      const points = await measure('messaging.process.duration');
      expect(points.map(({ attributes }) => attributes['error.type'])).toEqual([
        'RangeError',
        undefined,
      ]);
    });
  });

  it("links a workflow's stretches and children, and takes a wait for no error", async () => {
    const { span, all, measure } = startSdk();
    const run = async (n, flow) => {
      await flow.receive('go');
      await flow.step('s', () => trace.getTracer('app').startSpan(`query ${n}`).end());
      await flow.map('all', `child ${n}`, () => [1, 2]);
    };
    const children = [0, 1].map((n) => handler(`child ${n}`, () => {}));
    const { queue, jobs } = await bed.start([workflow('w', run), ...children], { worker });
    // Two, since their steps share statements and must not share a trace.
    const refs = [await queue.enqueue('w', 0), await queue.enqueue('w', 1)];
    await suspended(jobs, 2);

    await Promise.all(refs.map((ref) => queue.send(ref, 'go').then(() => queue.waitFor(ref))));

    const linkTo = (target) => ({ links: [{ context: { spanId: target.spanContext().spanId } }] });
    for (const [n, { id }] of refs.entries()) {
      const own = (name) =>
        all(name).filter(({ attributes }) => attributes['messaging.message.id'] === id);
      const stretches = own('process w');
      expect(stretches.length).toBeGreaterThan(1);
      for (const stretch of stretches)
        expect(stretch).toMatchObject({
          ...linkTo(own('send w')[0]),
          status: { code: SpanStatusCode.UNSET },
          events: [],
        });
      expect(span(`query ${n}`).parentSpanContext).toEqual(stretches[1].spanContext());
      expect(span(`send child ${n}`).parentSpanContext).toEqual(stretches[1].spanContext());
      expect(all(`process child ${n}`)).toMatchObject(
        Array(2).fill(linkTo(span(`send child ${n}`))),
      );
    }
    const ofTask = async (name, task) =>
      (await measure(name)).filter(
        ({ attributes }) => attributes['messaging.destination.name'] === task,
      );
    await eventually(async () =>
      expect(await ofTask('pgqueue.job.outcomes', 'w')).toMatchObject([
        { attributes: { 'pgqueue.outcome': 'waiting' }, value: all('process w').length - 2 },
        { attributes: { 'pgqueue.outcome': 'completed' }, value: 2 },
      ]),
    );
    const durations = await ofTask('messaging.process.duration', 'w');
    expect(durations.map(({ attributes }) => attributes['error.type'])).toEqual([undefined]);
    expect(await ofTask('messaging.client.sent.messages', 'child 0')).toMatchObject([{ value: 2 }]);
  });

  it('stores nothing when the API is installed but no SDK runs', async () => {
    const { queue } = await bed.start();

    await queue.enqueue('a');

    expect(await bed.sql('select trace is null as untraced from queue.jobs')).toEqual([
      { untraced: true },
    ]);
  });
});
