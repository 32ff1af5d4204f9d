import { JobEntity } from 'nest-pg-queue';
import { DefaultNamingStrategy, Entity, ManyToOne, PrimaryColumn } from 'typeorm';
import { useTestBed } from '../support/test-bed.js';

const bed = useTestBed();

/** Unlike the default, it also rewrites names that were given. */
class Shouting extends DefaultNamingStrategy {
  override tableName(target: string, given?: string) {
    return super.tableName(target, given).toUpperCase();
  }

  override columnName(property: string, given: string, prefixes: string[]) {
    return super.columnName(property, given, prefixes).toUpperCase();
  }
}

describe('JobEntity', () => {
  it.each([
    ['entityPrefix', { entityPrefix: 'app_' }, 'app_order'],
    ['a naming strategy', { namingStrategy: new Shouting() }, 'ORDER'],
  ])('works beside %s and a default schema', async (_, options, ownTable) => {
    const { queue } = await bed.start();
    const { id } = await queue.enqueue('a', 1, { group: 'g' });
    const Job = JobEntity.inSchema(bed.schema);
    @Entity()
    class Order {
      @PrimaryColumn('integer') id!: number;
      @ManyToOne(() => Job) job!: JobEntity;
    }
    const schema = `${bed.schema}_app`;
    await bed.sql(`create schema ${schema}`);
    bed.defer(() => bed.sql(`drop schema ${schema} cascade`));

    const entities = [Job, Order];
    const db = await bed.dataSource({ ...options, schema, entities, synchronize: true });
    await db.manager.insert(Order, { id: 1, job: { id } });

    expect(await db.manager.findBy(Job, { group: 'g' })).toMatchObject([{ id, payload: 1 }]);
    expect(await db.manager.find(Order, { relations: { job: true } })).toMatchObject([
      { job: { id, task: 'a' } },
    ]);
    expect(db.getMetadata(Order).tableName).toBe(ownTable);
  });
});
