import { ADAPTERS, WORKFLOW_ADAPTERS } from '../adapters/index.js';
import type { EngineName, JobQueueName } from '../adapters/index.js';
import { DelayProxy } from './delay-proxy.js';
import { ProducerAgent } from './producer-agent.js';
import { serve } from './protocol.js';
import { SubscriberAgent } from './subscriber-agent.js';
import { WorkerAgent } from './worker-agent.js';
import { WorkflowAgent } from './workflow-agent.js';

const AGENTS = { producer: ProducerAgent, subscriber: SubscriberAgent, worker: WorkerAgent };

/** The agent that serves each role a child process can have. */
export type Agents = { [Role in keyof typeof AGENTS]: InstanceType<(typeof AGENTS)[Role]> } & {
  proxy: DelayProxy;
  workflow: WorkflowAgent;
};

const [role, queue] = process.argv.slice(2) as [keyof Agents, string];
// The proxy loads no queue, so that it is the same process for all of them.
if (role === 'proxy') serve(new DelayProxy());
else if (role === 'workflow')
  serve(new WorkflowAgent(await WORKFLOW_ADAPTERS[queue as EngineName]()));
else serve(new AGENTS[role](await ADAPTERS[queue as JobQueueName]()));
