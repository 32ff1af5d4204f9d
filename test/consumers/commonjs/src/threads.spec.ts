import { join } from 'node:path';
import { runInThreads } from './threads';

// Only hashing.ts is here.
it('runs jobs in threads', () => runInThreads(join(__dirname, 'hashing.js')));
