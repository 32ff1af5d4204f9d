import type { StandardSchemaV1 } from '@standard-schema/spec';
import { checkName } from '../support/checks.js';
import { checkSchema } from '../tasks/define-task.js';
import type { TransactionOptions } from '../transactions/transaction.js';

/** A message's name with its types. `Data` is what `receive` gives and `Input` what `send` takes. */
export interface MessageDefinition<Data = unknown, Name extends string = string, Input = Data> {
  readonly name: Name;
  readonly schema?: StandardSchemaV1;
  /** Carries the types, under a task's key so that neither passes for the other. Never set. */
  readonly '~types'?: { data: Data; input: Input };
}

/** A message, by its name or its definition. */
export type MessageName = string | MessageDefinition;

/** Names a message whose data is checked by a Standard Schema, and typed by it. */
export function defineMessage<Schema extends StandardSchemaV1, const Name extends string = string>(
  name: Name,
  options: { schema: Schema },
): MessageDefinition<
  StandardSchemaV1.InferOutput<Schema>,
  Name,
  StandardSchemaV1.InferInput<Schema>
>;
/** Names a message, and gives the type of its data. Give `Name` too, to tell it from others by its name. */
export function defineMessage<Data = unknown, const Name extends string = string>(
  name: Name,
  options?: { schema?: StandardSchemaV1<unknown, Data> },
): MessageDefinition<Data, Name>;
export function defineMessage(
  name: string,
  options: { schema?: StandardSchemaV1 } = {},
): MessageDefinition {
  return Object.freeze({
    name: toMessage(name).name,
    schema: checkSchema('defineMessage', options),
  });
}

/** The checked definition of a message. */
export function toMessage(message: MessageName): MessageDefinition {
  const { name, schema } =
    typeof message === 'object' && message !== null
      ? message
      : { name: message, schema: undefined };
  return { name: checkName('A message name', name), schema };
}

/** What `receive` gives for a message. */
export type DataOf<Message> =
  Message extends MessageDefinition<infer Data, string, unknown> ? Data : unknown;

/** What it gives for one of several. */
export type Received<Message> = Message extends unknown
  ? { name: Message extends { name: infer Name } ? Name : Message; data: DataOf<Message> }
  : never;

/** The options of `send`. */
export interface SendOptions extends TransactionOptions {
  /** A second message to the same job with this key is dropped. */
  key?: string;
}

/** What `send` takes for a message. */
export type MessageInput<Message> =
  Message extends MessageDefinition<unknown, string, infer Input> ? Input : unknown;

/** The arguments of `send` after the message. The data is optional only if it may be undefined. */
export type SendArguments<Message> =
  undefined extends MessageInput<Message>
    ? [data?: MessageInput<Message>, options?: SendOptions]
    : [data: MessageInput<Message>, options?: SendOptions];
