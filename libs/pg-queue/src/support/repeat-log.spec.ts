import { randomUUID } from 'node:crypto';
import { jest } from '@jest/globals';
import { logger } from './outage-log.js';
import { RepeatLog } from './repeat-log.js';

let log: RepeatLog;
let lines: string[];
let onLine = () => {};

function add(cause: string, times = 1, task = 'mail') {
  for (let n = 0; n < times; n++)
    log.add({ level: 'warn', task, counted: 'failures', cause, line: cause });
}

const nextLine = () => new Promise<void>((resolve) => (onLine = resolve));
const summary = (count: number, latest: string) =>
  `Task "mail" had ${count} more failures with the same cause. The latest: ${latest}`;

beforeEach(() => {
  log = new RepeatLog();
  lines = [];
  jest.spyOn(logger, 'warn').mockImplementation((line) => {
    lines.push(line);
    onLine();
  });
});

afterEach(() => {
  log.flush();
  jest.restoreAllMocks();
});

it.each<[string, (n: number) => string]>([
  ['numbers', (n) => `Order ${n} timed out after ${n / 4}s at ${new Date(n * 1e9).toISOString()}`],
  ['UUIDs', () => `GET /users/${randomUUID()}/cart failed`],
  ['random ids', (n) => `No customer ${n % 2 ? 'cus_NffrFeUfNVxHib' : `cus_Q${n}x`}`],
  ['addresses', (n) => `<${'a'.repeat(n + 1)}.doe@example.com> was refused`],
  ['lists', (n) => `Missing: [${Array.from({ length: n + 1 }, (_, id) => `"${id}"`).join(', ')}]`],
])('sums up causes that differ only in %s', (_, cause) => {
  const causes = Array.from({ length: 100 }, (_, n) => cause(n));
  for (const one of causes) add(one);
  log.flush();

  expect(lines).toEqual([
    ...causes.slice(0, 4),
    `${causes[4]} (More like this will be summed up.)`,
    summary(95, causes[99]),
  ]);
});

it('logs another cause or task at once', () => {
  add('connect ECONNREFUSED 10.0.0.1:25', 50);
  add('connect ETIMEDOUT 10.0.0.1:25');
  add('connect ECONNREFUSED 10.0.0.1:25', 1, 'sms');

  expect(lines.slice(5)).toEqual([
    'connect ETIMEDOUT 10.0.0.1:25',
    'connect ECONNREFUSED 10.0.0.1:25',
  ]);
});

it('sums up each period, though failures have stopped, and logs in full after a quiet one', async () => {
  const clock = jest.spyOn(performance, 'now').mockReturnValue(0);
  log = new RepeatLog(10);
  add('down', 8);
  await nextLine();
  add('down', 4);
  await nextLine();
  clock.mockReturnValue(11);
  add('down', 2);

  expect(lines.slice(5)).toEqual([summary(3, 'down'), summary(4, 'down'), 'down', 'down']);
});

it('forgets the kind seen longest ago once there are too many, and loses no count', () => {
  add('early', 8);
  add('steady', 5);
  for (let n = 0; n < 1500; n++) {
    add(`word ${String.fromCodePoint(0x4e00 + n)}`);
    add('steady');
  }
  expect(lines).toContain(summary(3, 'early'));
  expect(lines).toHaveLength(1511);

  log.flush();
  expect(lines.slice(1511)).toEqual([summary(1500, 'steady')]);
});

it('keeps only the start of a long message', () => {
  add('x '.repeat(100_000), 7);
  log.flush();

  expect(lines[5]).toBe(summary(2, 'x '.repeat(1000)));
});
