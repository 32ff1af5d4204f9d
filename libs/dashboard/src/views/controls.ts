import type { JobState } from '../../../pg-queue/src/index.js';
import { CHANGES } from '../../../pg-queue/src/internal.js';
import type { Scope } from '../../../pg-queue/src/internal.js';
import { JOB_CHANGES, changesAll, linkTo } from '../address.js';
import type { Address, Intent, JobChange } from '../address.js';
import { intentFor, kindOf, titleOf } from '../scopes.js';
import { capitalized } from './format.js';
import { markup } from './markup.js';
import type { Content, Markup } from './markup.js';

/** The states that each change applies to. */
export const CHANGEABLE: Record<JobChange, readonly JobState[]> = {
  retry: CHANGES.retry.appliesTo.states,
  cancel: CHANGES.cancel.appliesTo.states,
  delete: CHANGES.delete.appliesTo.states,
};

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
  forJob({ id, state }: { id: string; state: JobState }): Content {
    return changesFor(state).map((action) => {
      const label = capitalized(action);
      return action === 'delete'
        ? this.ask({ action, target: id }, label, `${label} job ${id}`)
        : this.post({ action, target: id }, label, `${label} job ${id}`);
    });
  }

  /** What can be done to all jobs that the page's filter matches. */
  forFilter(): Content {
    return changesFor(this.address.state).map((change) =>
      this.ask({ action: `${change}-all` }, `${capitalized(change)} all…`),
    );
  }

  /** A button that acts at once. Its empty body is plain text, which needs no parser of the app's. */
  post(intent: Intent, label: string, spoken = label, style = ''): Markup | false {
    // A change to a filter covers all of its pages.
    const address = changesAll(intent.action)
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

function changesFor(state: JobState | undefined): JobChange[] {
  return JOB_CHANGES.filter((change) => !state || CHANGEABLE[change].includes(state));
}
