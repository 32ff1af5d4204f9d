// A worker process whose workflows hang at a chosen point, for a test to kill or freeze it there.
import { report, runChildApp } from './child-app.js';
import { latch } from './eventually.js';
import { workflow } from './workflows.js';

const finish = latch();
process.on('message', () => finish.open());

async function hang(id: string) {
  await report({ started: id });
  await finish.opened;
  return 'first process';
}

async function steps(_, flow) {
  flow.signal.addEventListener('abort', () => void report({ aborted: flow.id }));
  return [await flow.step('a', () => 'first process'), await flow.step('b', () => hang(flow.id))];
}

const fanOut = (count, flow) =>
  flow.map('all', 'child', async function* () {
    for (let n = 0; n < count; n++) {
      if (n === Math.floor(count / 2)) await hang(flow.id);
      yield n;
    }
  });

await runChildApp({ providers: [workflow('steps', steps), workflow('fan-out', fanOut)] });
