import { CHANGES, TAG } from '../../../pg-queue/src/internal.js';
import { linkTo } from '../address.js';
import type { Intent } from '../address.js';
import type { InspectedJob } from '../inspection/queue-inspector.js';
import { MAX_EDITED_BYTES } from '../inspection/sql/inspect-job.js';
import { fingerprintOf } from '../payload-editor.js';
import { grouped } from './format.js';
import type { Page } from './layout.js';
import { markup } from './markup.js';
import { heading } from './parts.js';
import { problemPage } from './problem.page.js';

/** Whether a job's payload may be changed. */
export function isEditable({ state }: InspectedJob): boolean {
  return state !== 'running' && state !== 'completed';
}

/** The form for a job's payload. */
export function editPage(job: InspectedJob): Page {
  const refusal = (reason: string): Page => problemPage(`Job ${job.id} cannot be edited`, reason);
  if (!isEditable(job)) return refusal(`It is ${job.state}.`);
  if (job.editable === null)
    return refusal(`Its payload is over ${grouped(MAX_EDITED_BYTES)} bytes. Use queue.update.`);
  const ended = CHANGES.retry.appliesTo.states.includes(job.state);
  // Nothing cuts a workflow's wait short.
  const runLabel = ended ? 'Save and retry' : job.phase !== 'waiting' && 'Save and run now';
  const form = formPage(
    { target: job.id, seen: fingerprintOf(job.editable) },
    job.editable,
    runLabel,
  );
  const caveat = markup`<p class="callout">The steps that this workflow has completed keep their results.</p>`;
  return { ...form, body: [form.body, job.hasSteps && caveat] };
}

/** The form again, with what was typed. It needs nothing from the database, which may be what failed. */
export function refusedEditPage(intent: Intent, typed: string, reason: string): Page {
  return formPage(intent, typed, 'Save and run', reason);
}

function formPage(
  { target: id = '', seen }: Intent,
  text: string,
  runLabel: string | false,
  problem?: string,
): Page {
  const job = { view: 'job', id } as const;
  const title = `Edit the payload of job ${id}`;
  const run = markup`<button class="button primary"
    formaction="${linkTo(job, { action: 'saveAndRun', target: id, seen })}">${runLabel}</button>`;
  const body = [
    heading(title),
    markup`<form class="card editor" data-key="editor" method="post" enctype="text/plain"
      action="${linkTo(job, { action: 'save', target: id, seen })}">
      ${problem && markup`<p class="callout failed" id="problem" role="alert">${problem}</p>`}
      <textarea id="payload" name="payload" aria-label="Payload" rows="16" spellcheck="false" autocapitalize="off"
        autofocus>${text}</textarea>
      <footer><small>JSON, as it is stored. An object with <code>"${TAG}"</code> is a date, a BigInt or
          the like: change its <code>"value"</code>.</small>
        <a class="button" href="${linkTo(job)}">Go back</a><button class="button">Save</button>
        ${runLabel && run}
      </footer></form>`,
  ];
  return { title, section: 'jobs', body, live: false };
}
