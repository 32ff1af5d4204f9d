import { Inject, Module } from '@nestjs/common';
import { Task, Workflow } from 'nest-pg-queue';

const mistake = process.env.THREAD_MISTAKE;
const OPTIONS = { backoff: { backoff: () => 1 }, pool: { pool: 'video' } };

class Handler {
  @Task('a', OPTIONS[mistake!])
  run() {}
}

class Flow {
  @Workflow('w')
  run() {}
}

class Needy {
  constructor(@Inject('config') readonly config) {}
}

@Module({ providers: [{ dependency: Needy, workflow: Flow }[mistake!] ?? Handler] })
class MistakenModule {}

export default mistake === 'export' ? undefined : MistakenModule;
