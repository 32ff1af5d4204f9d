import { Injectable } from '@nestjs/common';

/** Keeps the worker from starting while the app starts up. `holdJobs` replaces it with one that is on. */
@Injectable()
export class WorkerHold {
  isOn = false;
}
