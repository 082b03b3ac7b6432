// The address names the jobs on show and their sweep, so both survive a reload.

const fields = () => new URLSearchParams(location.hash.slice(1));

export const linkTo = (ids) => `#${new URLSearchParams(ids.map((id) => ["job", id]))}`;
export const linkedJobs = () => fields().getAll("job");

export function linkJobs(ids) {
  if (location.hash !== linkTo(ids)) history.pushState(null, "", linkTo(ids));
}

export function linkedSweep() {
  const { sweep: id, of: name, values } = Object.fromEntries(fields());
  return id && name && values ? { id, name, values: values.split(" ").map(Number) } : null;
}

export function linkSweep({ id, name, values }) {
  const sweep = new URLSearchParams({ sweep: id, of: name, values: values.join(" ") });
  history.replaceState(null, "", `${linkTo(linkedJobs())}&${sweep}`);
}
