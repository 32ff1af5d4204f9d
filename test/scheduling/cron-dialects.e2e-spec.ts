import { scheduleTools } from '../support/schedules.js';
import { useTestBed } from '../support/test-bed.js';

const bed = useTestBed();
const { deploy, fires, backdate } = scheduleTools(bed);

describe("another scheduler's expression", () => {
  it('from AWS is refused, with a line that is taken', async () => {
    const { schedules } = await deploy({}, { worker: false });
    const upsert = (expression) => schedules.upsert({ name: 's', task: 'a', expression });

    for (const [aws, line] of [
      ['0 12 * * ? *', '0 12 * * *'],
      ['cron(0 12 * * ? *)', '0 12 * * *'],
      ['0 8 1 * ? 2031', '0 8 1 * *'],
      ['0 10 ? * 2 *', '0 10 * * MON'],
      ['0/15 8-17 ? * 2-6 *', '0-59/15 8-17 * * MON-FRI'],
      ['0 20-2 ? * MON-FRI *', '0 20,21,22,23,0,1,2 * * MON-FRI'],
      ['50-10/10 9 ? NOV-FEB 6-2 *', '50,0,10 9 * 11,12,1,2 FRI,SAT,SUN,MON'],
      ['15 10 ? * 6#3 *', '15 10 * * FRI#3'],
      ['15 10 ? * 6L *', '15 10 * * FRIL'],
    ]) {
      await expect(upsert(aws)).rejects.toThrow(`Write "${line}"`);
      expect((await upsert(line)).expression).toBe(line);
    }
    await expect(deploy({ a: '0 12 * * ? *' })).rejects.toThrow(
      /cron\.expression.*"0 12 \* \* \*"/,
    );
  });

  it('from Quartz or Spring is taken, with a warning where the two differ', async () => {
    const { schedules } = await deploy({}, { worker: false });

    for (const expression of [
      '0 0 12 * * ?',
      '0 0 12 ? * MON#2',
      '0 0 12 ? * 0-4',
      '0 0 12 * * 2',
      '0 12 ? * 2',
      '0 0 12 ? * 2',
      '0 0 12 ? * 2',
    ]) {
      await schedules.upsert({ name: 's', task: 'a', expression });
    }

    expect(bed.logs.filter((line) => line.startsWith('warn'))).toEqual([
      expect.stringContaining('write "0 0 12 * * MON"; if not, "0 0 12 * * 2"'),
    ]);
  });

  it('that is stored already stays and fires, with a warning', async () => {
    const { schedules, worker } = await deploy({}, { worker: { autoStart: false } });
    await schedules.upsert({ name: 'noon', task: 'a', expression: '0 12 * * *' });
    await bed.sql(`update queue.schedules set expression = '0 12 * * ? *'`);
    await backdate(new Date(Date.now() - 7_200_000));

    await worker.start();

    await fires('noon', 1);
    expect(await schedules.list()).toMatchObject([{ expression: '0 12 * * ? *' }]);
    expect(bed.logs).toContainEqual(
      expect.stringMatching(/^warn: .*"noon".*Write "0 12 \* \* \*"/),
    );
  });
});

it('catches up on several times of day once each, over both changes of the clocks', async () => {
  const { schedules, worker } = await deploy({}, { worker: { autoStart: false } });
  const expression = '30 2,14 25-31 3,10 *';
  await schedules.upsert({
    name: 's',
    task: 'a',
    expression,
    timeZone: 'Europe/Berlin',
    catchUp: 'all',
  });
  const year = new Date().getUTCFullYear() - 1;
  await backdate(new Date(`${year}-03-24T23:00Z`));

  await worker.start();

  const ticks = await fires('s', 1);
  const inMonth = (month) =>
    ticks.filter((tick) => tick > Date.UTC(year, month, 25) && tick < Date.UTC(year, month + 1));
  expect(inMonth(2)).toHaveLength(14);
  expect(inMonth(9)).toHaveLength(14);
});
