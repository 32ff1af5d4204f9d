import { isFinal } from '../../../pg-queue/src/internal.js';
import type { InspectedJob } from '../inspection/queue-inspector.js';
import type { Step } from '../inspection/workflow-inspector.js';
import { errorDetails } from './error-parts.js';
import { duration, grouped, timeOf } from './format.js';
import type { Page } from './layout.js';
import { markup } from './markup.js';
import { card, facts, heading, jobLink } from './parts.js';
import { awaitedBy, childrenOf, lengthOf, stepBadge } from './step-parts.js';
import { valueBlock } from './value.js';

/** All that a workflow has recorded of one step. */
export function stepPage(job: InspectedJob, step: Step): Page {
  const { name, place, kind, state, attempt, error, startedAt, finishedAt } = step;
  const isAwaited = state === 'open' && !isFinal(job.state);
  const length = lengthOf(step, job);
  const cards = [
    isAwaited && markup`<p class="callout">Waits for ${awaitedBy(step, job)}.</p>`,
    step.children && card('Children', childrenOf(step, job)),
    step.result !== null && card(kind === 'receive' ? 'Message' : 'Result', valueBlock(step.value)),
    error &&
      card(
        state === 'failed' ? 'Error' : 'Latest error',
        errorDetails(error, 'With its causes and stack'),
      ),
  ];
  const details = facts({
    Workflow: jobLink(job.id, job.task),
    Step: grouped(place),
    Kind: kind,
    Attempts: kind === 'step' && grouped(attempt),
    Started: timeOf(new Date(startedAt)),
    Ended: finishedAt && timeOf(new Date(finishedAt)),
    [isAwaited ? 'Open for' : 'Took']: length !== null && duration(length),
  });
  const body = [
    heading(markup`<bdi>${name}</bdi> ${stepBadge(step, job)}`),
    markup`<div class="columns" data-key="step"><div>${cards}</div>${card('Details', details)}</div>`,
  ];
  // An ended step stays as it is, and its result may be too heavy to read again and again.
  return { title: `Step ${place} of job ${job.id}`, section: 'jobs', body, live: isAwaited };
}
