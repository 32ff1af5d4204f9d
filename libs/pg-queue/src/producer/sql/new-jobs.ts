/** A checked job on its way into the table. */
export interface NewJob {
  task: string;
  /** One line of `$jobs`, with the fields that the function `insert_jobs` reads. */
  json: string;
  unique: boolean;
}

/** The `$jobs` parameter. JSON escapes line breaks in strings, so none can split a job. */
export function toJsonLines(jobs: readonly NewJob[]): string {
  return jobs.map(({ json }) => json).join('\n');
}

/** Adds the OpenTelemetry context of its enqueue, given as JSON, to a job. */
export function withTrace(job: NewJob, trace: string): NewJob {
  return { ...job, json: `{"trace":${trace},${job.json.slice(1)}` };
}
