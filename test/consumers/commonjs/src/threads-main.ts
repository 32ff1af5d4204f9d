import { join } from 'node:path';
import { runInThreads } from './threads';

runInThreads(join(__dirname, 'hashing.js')).then(() => console.log('The jobs ran in threads.'));
