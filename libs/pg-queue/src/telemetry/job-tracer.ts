import type * as Otel from '@opentelemetry/api';
import type { JobRef } from '../jobs/job.js';
import { toStoredError } from '../jobs/stored-error.js';
import { RetryLater } from '../tasks/handler-errors.js';
import { messagingAttributes } from './attributes.js';

interface TracedJob {
  id: string;
  observed: { trace: object | null } | null;
}

/** Spans by OpenTelemetry's messaging conventions: `send` for an enqueue, linked from `process`. */
export class JobTracer {
  constructor(
    private readonly otel: typeof Otel,
    private readonly tracer: Otel.Tracer,
  ) {}

  /** `write` gets the span's context as JSON, to store with the jobs. */
  send(tasks: readonly string[], write: (trace: string) => Promise<JobRef[]>): Promise<JobRef[]> {
    const task = tasks.length === 1 ? tasks[0] : undefined;
    const options = {
      kind: this.otel.SpanKind.PRODUCER,
      attributes: messagingAttributes('send', task),
    };
    return this.inSpan(task === undefined ? 'send' : `send ${task}`, options, async (span) => {
      const carrier = {};
      this.otel.propagation.inject(this.otel.context.active(), carrier);
      const refs = await write(JSON.stringify(carrier));
      if (refs.length > 0) span.setAttributes(identify(refs));
      return refs;
    });
  }

  /** A job may run days later and many times, so it starts a trace of its own and links back. */
  process(task: string, jobs: readonly TracedJob[], work: () => unknown): Promise<unknown> {
    const { propagation, trace, ROOT_CONTEXT, SpanKind } = this.otel;
    const links = jobs.flatMap(({ observed }) => {
      const context = trace.getSpanContext(
        propagation.extract(ROOT_CONTEXT, observed?.trace ?? {}),
      );
      return context ? [{ context }] : [];
    });
    const attributes = { ...messagingAttributes('process', task), ...identify(jobs) };
    return this.inSpan(
      `process ${task}`,
      { kind: SpanKind.CONSUMER, root: true, links, attributes },
      async () => work(),
    );
  }

  private inSpan<T>(
    name: string,
    options: Otel.SpanOptions,
    work: (span: Otel.Span) => Promise<T>,
  ): Promise<T> {
    return this.tracer.startActiveSpan(name, options, async (span) => {
      try {
        return await work(span);
      } catch (thrown) {
        const error = toStoredError(thrown);
        if (error.name !== RetryLater.name) {
          // Given a `code`, OpenTelemetry would record that as the type.
          span.recordException({ name: error.name, message: error.message, stack: error.stack });
          span.setAttribute('error.type', error.name);
          span.setStatus({ code: this.otel.SpanStatusCode.ERROR, message: error.message });
        }
        throw thrown;
      } finally {
        span.end();
      }
    });
  }
}

function identify(jobs: readonly { id: string }[]): Otel.Attributes {
  return jobs.length === 1
    ? { 'messaging.message.id': jobs[0].id }
    : { 'messaging.batch.message_count': jobs.length };
}
