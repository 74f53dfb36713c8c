// "Import these" stores what was previewed, so it must wait while the choices differ from that.
document.querySelector("form.choices")?.addEventListener("input", () => {
  document.querySelector(".again").classList.add("due");
  document.querySelector(".again button").classList.remove("second");
  const accept = document.querySelector("form.accept");
  if (!accept) return;
  accept.querySelector("button").disabled = true;
  accept.querySelector("[role=status]").hidden = false;
});
