import type { DataSource } from 'typeorm';

/**
 * Exempts an entity, and its subclasses on the same table, from a `DataSource`'s `entityPrefix` and
 * naming strategy. TypeORM has no option for that. Its one call to an entity's class is
 * `useDataSource`, once the metadata is built, on any class with the three methods below.
 */
export function fixTableNames(entity: object, table: string): void {
  const readOnly = (): never => {
    throw new TypeError('This entity is not an active record');
  };
  Object.assign(entity, {
    hasId: readOnly,
    save: readOnly,
    useDataSource(this: new () => object, dataSource: DataSource): void {
      const metadata = dataSource.getMetadata(this);
      if (metadata.givenTableName !== table) return;
      metadata.tableName = metadata.tableNameWithoutPrefix = table;
      metadata.tablePath = dataSource.driver.buildTableName(table, metadata.schema);
      for (const column of metadata.columns) {
        const name = column.givenDatabaseName ?? column.databaseName;
        column.databaseName = column.databasePath = column.databaseNameWithoutPrefixes = name;
      }
      for (const key of dataSource.entityMetadatas.flatMap(({ foreignKeys }) => foreignKeys)) {
        if (key.referencedEntityMetadata === metadata) key.build(dataSource.namingStrategy);
      }
    },
  });
}
