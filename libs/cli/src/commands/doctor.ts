import type { Client } from 'pg';
import {
  ConnectionConfigs,
  OwnClient,
  destroy,
  reasonOf,
  withDeadline,
} from '../../../pg-queue/src/internal.js';
import type { Finding } from '../../../pg-queue/src/internal.js';
import type { Command } from '../command.js';
import { CHECKS } from './doctor-checks.js';

const CHECK_DEADLINE_MS = 60_000;

/** `pg-queue doctor`. It uses plain connections, so that it works where the queue would not start. */
export const doctor: Command = {
  summary: 'Look for what slows or stops the queue, and say what to do',
  async run({ url, names }) {
    const { pool } = new ConnectionConfigs({ connection: url() });
    const clients = [0, 1].map((): Client => new OwnClient(pool).on('error', () => undefined));
    const [client, listener] = clients;
    const findings: (Finding & { check: string; ok: boolean })[] = [];
    try {
      for (const each of clients) await each.connect();
      for (const [check, run] of Object.entries(CHECKS)) {
        const finding = await withDeadline(
          run({ client, listener, names }),
          CHECK_DEADLINE_MS,
        ).catch((error: unknown): Finding => ({
          found: `Could not check: ${reasonOf(error)}`,
          advice: 'Mend that, and run doctor again.',
        }));
        findings.push({ check, ok: finding.advice === undefined, ...finding });
      }
    } finally {
      clients.forEach(destroy);
    }
    return {
      data: findings,
      lines: findings.flatMap(({ check, ok, found, advice }) =>
        ok
          ? [`ok       ${check}: ${found}`]
          : [`PROBLEM  ${check}: ${found}`, `         ${advice}`],
      ),
      failed: findings.some(({ ok }) => !ok),
    };
  },
};
