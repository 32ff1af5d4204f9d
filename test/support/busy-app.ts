// A child app that enqueues and runs one job after another, and reports each hundred's longest enqueue.
import { childSettings, report, runChildApp } from './child-app.js';
import { handler } from './queue-app.js';

const { queue } = await runChildApp({ providers: [handler('busy', () => undefined)] });

while (childSettings().enqueues) {
  let longestMs = 0;
  for (let n = 0; n < 100; n++) {
    const startedAt = performance.now();
    await queue.enqueue('busy', n, {
      group: 'g',
      metadata: { n },
      unique: n % 10 ? undefined : `k${n}`,
    });
    longestMs = Math.max(longestMs, performance.now() - startedAt);
    await new Promise((resolve) => setTimeout(resolve, 2));
  }
  await report({ longestMs });
}
