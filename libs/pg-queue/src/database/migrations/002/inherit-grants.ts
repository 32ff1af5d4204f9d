/**
 * SQL that gives every role the same rights on new objects as it has on an old one of their kind. That
 * includes the old one's owner, who need not be the role that migrates.
 */
export function inheritGrants(kind: 'table' | 'function', old: string, added: string[]): string {
  const rights =
    kind === 'table'
      ? `select coalesce(relacl, acldefault('r', relowner)) from pg_catalog.pg_class where oid = '${old}'::regclass`
      : `select coalesce(proacl, acldefault('f', proowner)) from pg_catalog.pg_proc where oid = '${old}'::regproc`;
  return `do $$
declare
  given record;
begin
  for given in select * from aclexplode((${rights})) loop
    execute format('grant %s on ${kind} ${added.join(', ')} to %s', given.privilege_type,
      case when given.grantee = 0 then 'public' else given.grantee::regrole::text end);
  end loop;
end $$;`;
}
