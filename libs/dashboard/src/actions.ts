/** What can be done to jobs. */
export const JOB_CHANGES = ['runNow', 'retry', 'cancel', 'delete'] as const;

/** Something that can be done to jobs. */
export type JobChange = (typeof JOB_CHANGES)[number];

const REACHES = ['all', 'kind', 'selected'] as const;

/** Which jobs a change is for: one, all that a filter matches, those with a kind of error, or ticked ones. */
export type Reach = 'one' | (typeof REACHES)[number];

const CONTROL_VERBS = ['pause', 'resume', 'limit', 'unlimit'] as const;

/** Something that can be done to a task, a pool or a group. */
export type ControlVerb = (typeof CONTROL_VERBS)[number];

/** Saving a payload, doing so and running the job, and making a schedule's job. */
const OTHERS = ['save', 'saveAndRun', 'fire'] as const;

/**
 * Each reach has a name of its own, so a lost field cannot widen a change: it is then refused.
 * So has a change to a pool or a group.
 */
export type Action =
  | JobChange
  | `${JobChange}-${(typeof REACHES)[number]}`
  | ControlVerb
  | `${ControlVerb}-${'pool' | 'group'}`
  | (typeof OTHERS)[number];

/** Every action. */
export const ACTIONS: readonly Action[] = [
  ...JOB_CHANGES.flatMap((change) => [change, ...REACHES.map((to) => `${change}-${to}` as const)]),
  ...CONTROL_VERBS.flatMap((verb) => [verb, `${verb}-pool` as const, `${verb}-group` as const]),
  ...OTHERS,
];

/** The parts of an action that is a change to jobs, or undefined for any other. */
export function changeOf(
  action: Action | undefined,
): { change: JobChange; reach: Reach } | undefined {
  const [verb, reach = 'one'] = action?.split('-') ?? [];
  const change = JOB_CHANGES.find((known) => known === verb);
  return change && { change, reach: reach as Reach };
}

/** Whether an action saves a payload, which comes in the request's body. */
export function savesPayload(action: Action | undefined): action is 'save' | 'saveAndRun' {
  return action === 'save' || action === 'saveAndRun';
}
