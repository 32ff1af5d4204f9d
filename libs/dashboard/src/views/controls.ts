import type { JobState } from '../../../pg-queue/src/index.js';
import { CHANGES, JOB_PHASES } from '../../../pg-queue/src/internal.js';
import type { JobPhase, Scope } from '../../../pg-queue/src/internal.js';
import { JOB_CHANGES, changeOf } from '../actions.js';
import type { JobChange } from '../actions.js';
import { linkTo } from '../address.js';
import type { Address, Intent } from '../address.js';
import type { ErrorGroup } from '../inspection/sql/group-errors.js';
import { intentFor, kindOf, titleOf } from '../scopes.js';
import { capitalized } from './format.js';
import type { Status } from './job-counts.js';
import { markup } from './markup.js';
import type { Content, Markup } from './markup.js';

/** A job, or a filter, as far as it decides what can be done. */
interface Standing {
  state?: JobState;
  phase?: JobPhase | null;
}

/** What a change is called when it is done to something, as in `Run job 7 now`. */
export function changeLabel(change: JobChange, subject?: string): string {
  const words = change === 'runNow' ? ['Run', subject, 'now'] : [capitalized(change), subject];
  return words.filter(Boolean).join(' ');
}

/** The statuses in which a change applies to a job, or to the jobs of a filter. */
export function changeable(change: JobChange, { state, phase }: Standing): Status[] {
  const { states, phases = JOB_PHASES } = CHANGES[change].appliesTo;
  return states
    .filter((one) => one === (state ?? one))
    .flatMap((one): readonly Status[] => (one === 'pending' ? phases : [one]))
    .filter((status) => status === (phase ?? status));
}

/** The changes that apply to any of these. */
export function changesFor(...standings: Standing[]): JobChange[] {
  return JOB_CHANGES.filter((change) =>
    standings.some((standing) => changeable(change, standing).length > 0),
  );
}

/** The buttons of one page. Each leads back to that page, and a read-only dashboard has none. */
export class Controls {
  constructor(
    readonly address: Address,
    readonly readOnly: boolean,
  ) {}

  /** Pause or resume. */
  forScope(scope: Scope & { paused: boolean }, namingKind = false): Content {
    const verb = scope.paused ? 'resume' : 'pause';
    const label = capitalized(verb);
    const shown = namingKind ? `${label} ${kindOf(scope)}` : label;
    return this.post(intentFor(verb, scope), shown, `${label} ${titleOf(scope)}`);
  }

  /** What can be done to one job. Deleting cannot be undone, so it asks first. */
  forJob(job: Standing & { id: string }): Content {
    return changesFor(job).map((action) =>
      this[action === 'delete' ? 'ask' : 'post'](
        { action, target: job.id },
        changeLabel(action),
        changeLabel(action, `job ${job.id}`),
      ),
    );
  }

  /** What can be done to all jobs that the page's filter matches. */
  forFilter(): Content {
    const { task, kind } = this.address;
    if (kind !== undefined && task === undefined) return undefined;
    return changesFor(this.address).map((change) =>
      this.ask(
        kind
          ? { action: `${change}-kind`, target: task, targetKind: kind }
          : { action: `${change}-all` },
        `${changeLabel(change, 'all')}…`,
      ),
    );
  }

  /** Those of some changes that apply to the jobs with one kind of error. */
  forErrors(group: ErrorGroup, changes: readonly JobChange[] = JOB_CHANGES): Content {
    const { task, kind, pending, backingOff, failed, morePending, moreFailed } = group;
    const applies = {
      runNow: backingOff > 0 || (pending > 0 && morePending),
      retry: failed > 0 || moreFailed,
      cancel: pending > 0,
      delete: true,
    };
    return changes.map(
      (change) =>
        applies[change] &&
        this.ask(
          { action: `${change}-kind`, target: task, targetKind: kind },
          `${changeLabel(change)}…`,
          changeLabel(change, `the jobs of ${task} with this error`),
        ),
    );
  }

  /** A button that acts at once. Its empty body is plain text, which needs no parser of the app's. */
  post(intent: Intent, label: string, spoken = label, style = ''): Markup | false {
    const reach = changeOf(intent.action)?.reach;
    // A change to a filter covers all of its pages.
    const address =
      reach === 'all' || reach === 'kind'
        ? { ...this.address, id: undefined, before: undefined }
        : this.address;
    return (
      !this.readOnly &&
      markup`<form method="post" enctype="text/plain" action="${linkTo(address, intent)}">
        <button class="button ${style}" aria-label="${spoken}">${label}</button></form>`
    );
  }

  private ask(intent: Intent, label: string, spoken = label): Markup | false {
    return (
      !this.readOnly &&
      markup`<a class="button" href="${linkTo(this.address, intent)}" aria-label="${spoken}">${label}</a>`
    );
  }
}
