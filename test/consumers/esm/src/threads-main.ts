import { runInThreads } from './threads.js';

await runInThreads(new URL('./hashing.js', import.meta.url));
console.log('The jobs ran in threads.');
