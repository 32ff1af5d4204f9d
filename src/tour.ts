import { randomBytes } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import type { Job } from 'nest-pg-queue';
import type { SignUp } from './users/users.service.js';

const PATIENCE_MS = 5000;

/** Signs one user up over HTTP, shows the job that this made, and prints what to try next. */
export async function giveTour(origin: string): Promise<void> {
  // A new address each time, because a database given by DATABASE_URL keeps its users.
  const email = `guest-${randomBytes(4).toString('hex')}@example.com`;
  const { jobId } = await request<SignUp>(`${origin}/users`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ email }),
  });
  const jobUrl = `${origin}/jobs/${jobId}`;
  const job = await followJob(jobUrl);

  console.log(`
Signed up ${email}. Job ${job.id} (${job.task}) is ${job.state}. See it:

  curl ${jobUrl}

Sign up another user. Do it twice, and the duplicate's job is rolled back with it:

  curl ${origin}/users -H 'content-type: application/json' -d '{"email":"new@example.com"}'

Start a report, then follow its progress at the "events" path in the answer:

  curl -X POST ${origin}/reports
  curl -N ${origin}/reports/<jobId>/events

Start a workflow, which waits for days until you approve it, and see its steps:

  curl ${origin}/expenses -H 'content-type: application/json' -d '{"employee":"Ada","amount":42}'
  curl ${origin}/expenses/<jobId>/decision -H 'content-type: application/json' -d '{"approved":true}'
  curl ${origin}/expenses/<jobId>

Open the dashboard, which a make-believe shop keeps busy:

  ${origin}/queue?range=5m

The code is in src/users, src/mail, src/reports, src/expenses and src/showcase.
Ctrl-C stops everything.
`);
}

async function followJob(url: string): Promise<Job> {
  const deadline = Date.now() + PATIENCE_MS;
  for (;;) {
    const job = await request<Job>(url);
    if (job.finishedAt || Date.now() > deadline) return job;
    await setTimeout(50);
  }
}

async function request<Body>(url: string, init?: RequestInit): Promise<Body> {
  const response = await fetch(url, init);
  if (!response.ok) throw new Error(`${url} answered ${response.status}: ${await response.text()}`);
  return (await response.json()) as Body;
}
