// Live progress: follow each job on the page, and load the page again when one ends.
for (const box of document.querySelectorAll("[data-job]")) {
  const address = new URL(`../v1/jobs/${box.dataset.job}`, document.currentScript.src);
  const look = async () => {
    try {
      const response = await fetch(address);
      const job = await response.json();
      if (job.ended_at || response.status === 401) return location.reload();
      if (response.ok) box.querySelector("progress").value = job.progress;
    } catch {
      // The server may be restarting; the job is not lost.
    }
    setTimeout(look, 400);
  };
  look();
}

document.querySelector("[data-print]")?.addEventListener("click", () => print());

// A double click must not start two jobs.
for (const form of document.querySelectorAll("form[method=post]:not(.entry)")) {
  let sentAt = -Infinity;
  form.addEventListener("submit", (event) => {
    if (event.timeStamp - sentAt < 3000) event.preventDefault();
    else sentAt = event.timeStamp;
  });
}
